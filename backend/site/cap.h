/* How much a site's black box may take, as a site file or --blackbox says it. */
#pragma once

#include "backend/util/base.h"

/* Reads "off" as -1, and a size such as 256MiB as its bytes. */
bool cap_parse(const char *text, int64_t *cap, struct error *err);
