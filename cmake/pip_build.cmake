# Under pip, ROS comes from the wheels in the build environment.
set(Python3_EXECUTABLE ${Python_EXECUTABLE})
execute_process(
  COMMAND ${Python_EXECUTABLE} -c "import ament_package; print(ament_package.__path__[0])"
  OUTPUT_VARIABLE ament_package_folder
  OUTPUT_STRIP_TRAILING_WHITESPACE
  COMMAND_ERROR_IS_FATAL ANY)
get_filename_component(wheel_prefix "${ament_package_folder}/../../../.." ABSOLUTE)
set(ENV{AMENT_PREFIX_PATH} "${wheel_prefix}")
list(PREPEND CMAKE_PREFIX_PATH "${wheel_prefix}")

# The generated Python package belongs in site-packages, not under the data folder.
file(RELATIVE_PATH PYTHON_INSTALL_DIR "${SKBUILD_DATA_DIR}" "${SKBUILD_PLATLIB_DIR}")
