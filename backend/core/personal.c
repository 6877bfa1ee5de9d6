#include "backend/core/personal.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/device.h"
#include "backend/util/payload.h"
#include "backend/util/secret.h"
#include "backend/util/text.h"

REGISTRY(personal_data, struct personal_def);

static bool is_among(const char *key, const char *const *keys)
{
	char *copy = xstrdup(key ? key : "");
	const char *trimmed = text_trim(copy);

	while (*keys && strcasecmp(*keys, trimmed))
		keys++;
	free(copy);
	return *keys;
}

/* The parsers bound the depth. */
static bool mask(cJSON *parent, const char *const *keys) // NOLINT(misc-no-recursion)
{
	bool found = false;

	for (cJSON *item = parent->child, *next; item; item = next) {
		next = item->next;
		if (!is_among(item->string, keys)) {
			found |= mask(item, keys);
			continue;
		}
		cJSON *masked = cJSON_CreateString(SECRET_MASK);

		masked->string = xstrdup(item->string);
		cJSON_ReplaceItemViaPointer(parent, item, masked);
		found = true;
	}
	return found;
}

/* A payload that cannot be parsed may hold a name anywhere, so all of it goes. */
bool personal_mask_frame(struct buffer *out, const struct frame *frame)
{
	REGISTRY_EACH (personal_data, struct personal_def, def) {
		if (!frame->device || frame->device->kind != (*def)->kind ||
		    frame->code != (*def)->code)
			continue;
		cJSON *payload = payload_parse(frame->data, frame->length, NULL);

		if (payload && mask(payload, (*def)->frame_keys))
			json_format(out, payload);
		else
			buffer_add_text(out, SECRET_MASK);
		cJSON_Delete(payload);
		return true;
	}
	return false;
}

bool personal_mask_state(cJSON *line)
{
	bool found = false;

	REGISTRY_EACH (personal_data, struct personal_def, def)
		found |= mask(line, (*def)->state_keys);
	return found;
}
