/* Follows which outputs, overrides and pauses a console has changed, for the list on quit. */
#pragma once

#include "backend/core/site.h"

struct changes;

struct changes *changes_new(struct site *site) NEVER_NULL;
/* Adds a translated line, for the caller to free, for each that is left changed, and for each
 * alarm on the shelf. */
void changes_list(const struct changes *changes, struct list *lines);
void changes_free(struct changes *changes);
