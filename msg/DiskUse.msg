# In bytes: the fullest disk that the base writes to, and the size of the results folder.
int64 free
int64 size      # 0 where no disk is measured
int64 records
