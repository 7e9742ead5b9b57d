cmake_minimum_required(VERSION 3.20)
project(zonecast VERSION 0.1.0 LANGUAGES C)

option(ZONECAST_WERROR "Treat compiler warnings as errors" OFF)
option(ZONECAST_LTO "Optimise release builds at link time, if the compiler can" ON)
set(ZONECAST_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/bin)

add_compile_definitions(_GNU_SOURCE ZONECAST_VERSION="${PROJECT_VERSION}")
# Asserts guard bounds, and stay on in every build.
add_compile_options(-UNDEBUG)
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
                    -Wno-missing-field-initializers -Wformat=2 -Wvla -fstack-protector-strong)
add_link_options(LINKER:-z,relro,-z,now LINKER:--as-needed)
if(ZONECAST_WERROR)
  add_compile_options(-Werror)
endif()
if(ZONECAST_SANITIZE)
  add_compile_options(-fsanitize=${ZONECAST_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${ZONECAST_SANITIZE})
endif()

# A query's path crosses many small files.
if(ZONECAST_LTO AND NOT ZONECAST_SANITIZE AND CMAKE_BUILD_TYPE MATCHES "Rel")
  include(CheckIPOSupported)
  check_ipo_supported(RESULT CMAKE_INTERPROCEDURAL_OPTIMIZATION)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(COMMON REQUIRED IMPORTED_TARGET
  jansson libcrypto libevent_core libevent_extra libevent_pthreads libidn2 libsodium libsystemd
  liburcu-memb libxxhash libzmq lmdb yaml-0.1)

include(GNUInstallDirs)
add_subdirectory(common)
add_subdirectory(primaryd)
add_subdirectory(secondaryd)
add_subdirectory(tools/dnsctl)
add_subdirectory(docs/man)
add_subdirectory(systemd)
enable_testing()
add_subdirectory(tests)

include(systemd/debian/package.cmake)
