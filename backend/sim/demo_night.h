/* Last night on the demo site, so that its black box has a fault to look into. */
#pragma once

#include "backend/core/site.h"

/* Records it into the folder, for the broker and the names of that site. It blocks. */
void demo_night_record(const struct site *demo, const char *folder);
