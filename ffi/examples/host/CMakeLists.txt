cmake_minimum_required(VERSION 3.13)
project(resolve C)

find_package(simfirst 0.1 REQUIRED)

add_executable(resolve resolve.c)
target_link_libraries(resolve PRIVATE simfirst::simfirst)

add_executable(resolve-static resolve.c)
target_link_libraries(resolve-static PRIVATE simfirst::static)
