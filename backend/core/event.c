#include "backend/core/event.h"

#include <string.h>

bool event_is(const struct notice *notice, enum event_use use)
{
	if (notice->type != NOTICE_EVENT || !notice->device)
		return false;
	for (const struct event_def *def = notice->device->kind->events; def && def->name; def++)
		if (def->use == use && !strcmp(def->name, notice->what))
			return true;
	return false;
}

cJSON *event_recall(struct device *device, bool *cut, struct error *err)
{
	const struct site *site = device->site;

	return site->recall ? site->recall(device, cut, err) : cJSON_CreateArray();
}

/* An empty command only clears a retained one, but what needs no answer may need no payload. */
bool frame_is_write(const struct frame *frame)
{
	return (frame->role == FRAME_TELL || (frame->role == FRAME_COMMAND && frame->length)) &&
	       frame->device && !frame->retained;
}
