# The ROS wheels name include folders of the machine that built them, which CMake rejects.
# A ROS installation has no such targets, so there this changes nothing.
function(drop_missing_include_folders)
  get_directory_property(imported IMPORTED_TARGETS)
  foreach(target IN LISTS imported)
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    if(folders MATCHES "^/opt/python/" AND target MATCHES "__rosidl_generator_py$")
      set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
    endif()
  endforeach()
endfunction()
cmake_language(DEFER CALL drop_missing_include_folders)
