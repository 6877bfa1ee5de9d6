/* What the rest of the console needs to know of --replay. */
#pragma once

#include <stdbool.h>

/* True while a seek rushes through the capture, when alarms are old news. */
bool replay_seeking(void);
