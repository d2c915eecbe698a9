cmake_minimum_required(VERSION 3.22)
project(example LANGUAGES CXX)

# With -DSHOAL_URL=..., shoal is fetched and built here. Otherwise it must be installed.
if(SHOAL_URL)
  include(FetchContent)
  FetchContent_Declare(shoal GIT_REPOSITORY ${SHOAL_URL} GIT_TAG main)
  FetchContent_MakeAvailable(shoal)
else()
  find_package(shoal REQUIRED)
endif()

add_executable(example main.cpp)
target_link_libraries(example PRIVATE shoal::shoal)
