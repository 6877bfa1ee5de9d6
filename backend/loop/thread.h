/* Threads that nobody waits for. */
#pragma once

#include "backend/util/base.h"

/* Runs the function on a detached thread that takes no signals. False if none could start. */
bool thread_detach(void *(*run)(void *), void *argument);
