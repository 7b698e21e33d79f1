# Each message has a file in each library, and they all spend their time on the same headers.
# Tried on the pinned wheels only.
foreach(library
    rosidl_generator_py rosidl_typesupport_c rosidl_typesupport_fastrtps_c
    rosidl_typesupport_introspection_c)
  set_target_properties(${PROJECT_NAME}__${library}
    PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 40)
endforeach()
