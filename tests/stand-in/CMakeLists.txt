# Both libraries stay in this build folder. Tests find them through LD_LIBRARY_PATH.
add_library(stand_in_interpreter STATIC module.cpp operations.cpp)
set_target_properties(stand_in_interpreter PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(stand_in_interpreter PUBLIC shoal_options)

add_library(stand_in_driver SHARED driver.cpp)
set_target_properties(stand_in_driver PROPERTIES OUTPUT_NAME cuda SOVERSION 1)
target_include_directories(stand_in_driver SYSTEM PRIVATE ${SHOAL_CUDA_INCLUDES})
target_link_libraries(stand_in_driver PRIVATE stand_in_interpreter)

add_library(stand_in_thrust MODULE ${PROJECT_SOURCE_DIR}/host/device/cuda/across.cpp)
set_target_properties(stand_in_thrust PROPERTIES OUTPUT_NAME shoal_thrust)
target_compile_definitions(stand_in_thrust PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_include_directories(stand_in_thrust SYSTEM PRIVATE ${SHOAL_CUDA_INCLUDES})
target_link_libraries(stand_in_thrust PRIVATE shoal_options stand_in_driver)
