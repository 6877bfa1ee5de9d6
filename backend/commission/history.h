/* Which entries of the journal are a site's commissioning, and how older ones read today. */
#pragma once

#include "backend/store/journal.h"

/* A filter for what the journal holds about this site. It borrows from the site. */
struct journal_filter site_history(const struct site *site, unsigned kinds);

/*
 * From a task: journal_read_counted(), with checks and lists brought up to date. A device that was
 * named since has its new name, also in `identity`, and no `expect` or `action` holds a secret.
 * cut may be NULL.
 */
cJSON *history_read(struct journal *journal, const struct journal_filter *filter, bool *cut,
		    struct error *err);
/* Only the masking, for entries of any kind that were read in another way. */
void history_mask(cJSON *entries);
/* Records that what was tested under `before` is this device, which has just got its name. */
void history_note_name(struct device *device, const char *before);

/* From a task: how many rows were tested on the site's links under no site's name. */
int history_unclaimed(struct site *site);
