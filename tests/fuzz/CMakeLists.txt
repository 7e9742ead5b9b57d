# One libFuzzer program for each fuzz_*.c. tools/fuzz sets the compiler and the flags they need.
file(GLOB targets CONFIGURE_DEPENDS fuzz_*.c)
file(GLOB secondary_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/secondaryd/*.c)

# Each daemon as it is, down to its main(), but as a function.
add_library(fuzzed_primary STATIC ${PROJECT_SOURCE_DIR}/primaryd/main.c)
target_compile_definitions(fuzzed_primary PRIVATE main=primaryd_main)
target_link_libraries(fuzzed_primary PUBLIC primary)
add_library(fuzzed_secondary STATIC ${secondary_sources})
target_compile_definitions(fuzzed_secondary PRIVATE main=secondaryd_main)
target_link_libraries(fuzzed_secondary PUBLIC common)
foreach(daemon fuzzed_primary fuzzed_secondary)
  target_compile_options(${daemon} PRIVATE -Wno-missing-prototypes)
endforeach()

# The linker takes these objects first, and so never the real link and resolver.
add_library(fuzz_support OBJECT frames.c inputs.c probe.c repeatable.c sample.c stage.c
                                stand_in_link.c stand_in_resolver.c)
target_link_libraries(fuzz_support PUBLIC fuzzed_primary fuzzed_secondary)

add_custom_target(fuzzers)
foreach(source ${targets})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE fuzz_support)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer
    LINKER:--wrap=daemon_main,--wrap=server_bind,--wrap=audit_open_store,--wrap=gate_open
    LINKER:--wrap=server_start,--wrap=replica_end_zone
    LINKER:--wrap=clock_steady_ms,--wrap=clock_wall_ms,--wrap=clock_wall,--wrap=pthread_create
    LINKER:--wrap=event_add,--wrap=urcu_memb_call_rcu,--wrap=urcu_memb_barrier)
  add_dependencies(fuzzers ${name})
endforeach()
