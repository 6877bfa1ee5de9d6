/* Keeps the endings that are owed (backend/core/ending.h) from one run to the next. */
#pragma once

#include "backend/store/journal.h"

/* Takes a NOTICE_ENDING. */
void journal_endings_record(struct journal *journal, const struct notice *notice);
/* Hands the site each one of the JOURNAL_ENDING rows that is still owed, and warns of it. */
void journal_endings_recover(struct site *site, const cJSON *rows, journal_warn *warn,
			     void *context);
