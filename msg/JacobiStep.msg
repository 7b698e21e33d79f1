# Radio: one robot's part in one Jacobi iteration of DEED.
string sender                  # who transmitted this copy
geometry_msgs/Point sent_from  # where it stood, so that a receiver can emulate radio range

int64 round
uint8 iteration
bool final                     # the step stands for the rest of the round
float64 epsilon                # the largest damping heard so far
float64[2] diagonal            # of the sender's two rows of the Hessian
geometry_msgs/Vector3 step
