/* What the console needs to know of --record. */
#pragma once

#include <stdbool.h>

bool record_running(void);
