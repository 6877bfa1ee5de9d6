/* Options as a URL or a site file names them. */
#pragma once

#include "backend/core/site.h"

/*
 * Sets an option by name, among the options of links, devices and every driver. An unknown name
 * gets the nearest valid one. A relative path starts beside the file `beside`, which may be NULL.
 */
bool options_set_named(struct options *options, const char *name, const char *text,
		       const char *beside, struct error *err);
/* Sets an option after checking that it suits the driver, or with NULL a broker. */
bool options_set_for(struct options *options, const struct driver *driver, const char *name,
		     const char *text, const char *beside, struct error *err);
