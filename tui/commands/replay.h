/* What the console needs to know of --replay. */
#pragma once

#include "backend/util/buffer.h"

/* True while a seek rushes through the capture, when alarms are old news. */
bool replay_seeking(void);
/* Appends a few words such as "paused 40%"; nothing outside a replay. */
void replay_describe_pace(struct buffer *out);
