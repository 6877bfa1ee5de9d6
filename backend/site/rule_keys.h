/* An alarm rule that a user gives in the console, with the keys of a site file. */
#pragma once

#include "backend/core/site.h"

/*
 * Reads an object of texts as the section [alarm NAME], and refuses what a file would not give back
 * unchanged. The rule is the caller's, and not yet the site's. NULL after an error.
 */
struct alarm_rule *site_read_rule(struct site *site, const char *name, const cJSON *keys,
				  struct error *err);
