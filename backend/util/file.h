/* Where files are. Nothing here touches one: that is for loop/disk.h. */
#pragma once

#include "backend/util/base.h"

/* $XDG_CONFIG_HOME/fieldcon/NAME and $XDG_STATE_HOME/fieldcon/NAME. The caller frees them. */
char *file_config_path(const char *name);
char *file_state_path(const char *name);
/* Makes path absolute: "~/" is the home folder, and a relative path starts beside the file
 * `beside`, or in the working folder if that is NULL. */
char *file_resolve(const char *path, const char *beside);
