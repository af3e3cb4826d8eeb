# The targets simfirst::simfirst, which is the shared library, and simfirst::static.
# Paths start from this file, so the installation can be moved.

get_filename_component(_simfirst_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)

if(NOT TARGET simfirst::simfirst)
  add_library(simfirst::simfirst SHARED IMPORTED)
  set_target_properties(simfirst::simfirst PROPERTIES
    IMPORTED_LOCATION "${_simfirst_prefix}/lib/libsimfirst.so.0"
    IMPORTED_SONAME libsimfirst.so.0
    INTERFACE_INCLUDE_DIRECTORIES "${_simfirst_prefix}/include")

  add_library(simfirst::static STATIC IMPORTED)
  set_target_properties(simfirst::static PROPERTIES
    IMPORTED_LOCATION "${_simfirst_prefix}/lib/libsimfirst.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_simfirst_prefix}/include"
    INTERFACE_LINK_LIBRARIES "pthread;dl;m")
endif()

unset(_simfirst_prefix)
