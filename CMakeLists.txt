cmake_minimum_required(VERSION 3.21)
project(fleetsense_ros C CXX)

if(NOT SKBUILD AND "$ENV{ROS_DISTRO}" MATCHES "^(foxy|galactic|humble|iron)$")
  message(FATAL_ERROR "Fleetsense does not run on ROS 2 $ENV{ROS_DISTRO}; it needs Jazzy or Kilted")
endif()
if(SKBUILD)
  include(cmake/pip_build.cmake)
endif()
include(cmake/ros_wheels.cmake)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)

if(SKBUILD OR FLEETSENSE_QUICK_BUILD)
  # Fleetsense needs only Python's bindings, and those for C++ take the longest to compile.
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
endif()
if(NOT SKBUILD)
  ament_python_install_package(fleetsense PACKAGE_DIR src/fleetsense)
  install(PROGRAMS scripts/fleetsense DESTINATION bin)
endif()

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}
  action/*.action msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs)

if(SKBUILD OR FLEETSENSE_QUICK_BUILD)
  include(cmake/quick_build.cmake)
endif()

# One script serves every executable: it starts the nodes that its file name stands for.
set(hosts_table ${PROJECT_SOURCE_DIR}/src/fleetsense/fleet/hosts.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${hosts_table})
file(READ ${hosts_table} protocol_nodes)
string(REGEX MATCHALL "node=\"[a-z0-9_]+" protocol_nodes "${protocol_nodes}")
list(TRANSFORM protocol_nodes REPLACE "node=\"" "")
list(REMOVE_DUPLICATES protocol_nodes)
foreach(executable ${protocol_nodes}
    brake dashboard gazebo_world head markers mission relay robot sensor tracker world)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${executable})
endforeach()
install(DIRECTORY config launch worlds DESTINATION share/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
