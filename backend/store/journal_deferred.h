/* The journal's part in core/deferred.h: one entry for each setting, replaced as it changes. */
#pragma once

#include "backend/store/journal.h"

void journal_deferred_attach(struct site *site);
/* Takes up what earlier runs left waiting, without waiting for the disk. */
void journal_deferred_recover(struct site *site);
