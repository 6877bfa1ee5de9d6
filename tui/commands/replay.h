/* What the console needs to know of --replay. */
#pragma once

#include "backend/util/buffer.h"

/* Takes the controls of :replay in its place, so that the same keys steer the past. NULL ends that.
 */
typedef bool replay_steering(const char *control, const char *argument, struct error *err);
void replay_hand_over(replay_steering *to);

bool replay_is_open(void);
/* As `:replay seek`, and pauses there. */
bool replay_seek(const char *text, struct error *err);
/* True while a seek rushes through the capture, when alarms are old news. */
bool replay_seeking(void);
/* Appends a few words such as "paused 40%"; nothing outside a replay. */
void replay_describe_pace(struct buffer *out);
