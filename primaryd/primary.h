/* The parts of the primary, as main.c puts them together. No part sees this. */
#pragma once

#include "config.h"
#include "zonecast/link/gate.h"
#include "zonecast/serve/service.h"

struct primary {
    struct service service;
    struct primary_config config;
    void *zmq;
    struct gate gate;

    struct aliases *aliases;
    struct committer *committer;
    struct alias_writer *alias_writer;
    struct key_scheduler *key_scheduler;
    struct cookies *cookies;
    struct peers *peers;
    struct updater *updater;
    struct fleet *fleet;
    struct control *control;
};
