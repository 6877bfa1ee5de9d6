/* Alarms and findings as rows, for their commands and their panes. */
#pragma once

#include "backend/core/site.h"

/* "active", "acknowledged", "shelved" or "cleared"; marked with N_(). */
const char *alarm_state(const struct alarm *alarm);
/* Active and unacknowledged first, then the newest; as for list_sort(). */
int alarm_compare(const void *a, const void *b);
/* The caller frees each. */
cJSON *alarm_row(const struct alarm *alarm);
cJSON *finding_row(const struct finding *finding);
