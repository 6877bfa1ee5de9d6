/* The setting of --bell and :bell. */
#pragma once

#include <stdbool.h>

bool bell_is_on(void);
