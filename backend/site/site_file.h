/* Site files. `file` is a path, or a name under the user's sites folder. */
#pragma once

#include "backend/core/site.h"
#include "backend/loop/file_kind.h"

enum {
	SITE_FILE_VERSION = 1
};

bool site_load(struct site *site, const char *file, struct error *err);
/* Whether the file that the site was loaded from reads otherwise now. */
bool site_file_changed(const struct site *site);
/* Where such a file is, for the caller to free. */
char *site_path(const char *file);
bool site_load_text(struct site *site, const char *path, const char *text, struct error *err);
extern const struct file_kind site_file_kind;
/* Never writes a password. *path is where it went, for the caller to free. */
bool site_save(const struct site *site, const char *file, char **path, struct error *err);
