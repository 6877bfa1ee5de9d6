/* Finds wlink devices: a `search` over UDP, and the `report`s that answer. */
#pragma once

#include "backend/link/search.h"

extern const struct discovery wlink_discoveries[];

/* A report as a discovery's row, with the device's further fields last. NULL if it is no report. */
cJSON *search_row(const char *from, const void *data, size_t length);
