/* The box's lists of tags and of topics. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/fbox/box.h"
#include "backend/util/limits.h"

static const struct finding_def finding_doubled = {
	"doubled-tag",
	N_("Rename one of them in FlexManager. Until then its value may be either's, and it cannot be written."),
};

static void names_add(struct names *names, const char *name)
{
	if (map_get(&names->index, name) || names->list.count >= LIMIT_DEVICE_POINTS)
		return;
	char *copy = xstrdup(name);

	list_add(&names->list, copy);
	map_put(&names->index, copy, copy);
}

static void names_free(struct names *names)
{
	map_free(&names->index);
	list_free(&names->list, free);
}

void fbox_forget_tags(struct box *box)
{
	names_free(&box->tags);
	names_free(&box->doubled);
}

const struct list *fbox_doubled_tags(const struct device *device)
{
	const struct box *box = device->state;

	return &box->doubled.list;
}

bool fbox_tag_is_doubled(const struct device *device, const char *name)
{
	const struct box *box = device->state;

	return map_get(&box->doubled.index, name);
}

void fbox_note_doubled(struct device *device, const char *name)
{
	struct box *box = device->state;

	names_add(&box->doubled, name);
	point_degrade(point_good(device, name), QUALITY_BAD);
	finding_raise(device, &finding_doubled, _("two tags are named \"%s\""), name);
}

static void add_tag_row(cJSON *rows, const struct device *device, const char *name)
{
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, N_("name"), name);
	cJSON_AddBoolToObject(row, "doubled", fbox_tag_is_doubled(device, name));
	cJSON_AddItemToArray(rows, row);
}

/* For a box that has given no list, the tags that it has reported. */
void fbox_publish_tags(struct device *device)
{
	const struct box *box = device->state;
	cJSON *rows = cJSON_CreateArray();

	LIST_EACH (&box->tags.list, const char, name)
		add_tag_row(rows, device, name);
	LIST_EACH (&device->points, const struct point, point)
		if (!box->tag_lists.count && point->def == fbox_kind.other_points)
			add_tag_row(rows, device, point->name);
	device_set_listing(device, "tags", rows);
}

/* A list may come in parts of 50, and twice over when two clients ask: that doubles no tag. */
static bool opens_list(const struct box *box, const struct frame *frame, uint64_t hash)
{
	return box->tags_whole || !box->tag_lists.count || hash == box->tags_opening ||
	       frame->time - box->tag_lists.last > FBOX_PART_GAP;
}

bool fbox_observe_tag_list(const struct frame *frame, const cJSON *payload)
{
	struct box *box = frame->device->state;
	const cJSON *list = json_get(payload, "list");
	uint64_t hash = hash_bytes(frame->data, frame->length);
	const cJSON *entry;

	if (!cJSON_IsArray(list))
		return false;
	if (opens_list(box, frame, hash)) {
		fbox_forget_tags(box);
		box->tags_opening = hash;
	}
	cJSON_ArrayForEach (entry, list) {
		const char *name = json_string(entry, "name");

		if (!name || strlen(name) >= LIMIT_NAME || payload_is_damaged(name))
			finding_raise(frame->device, &finding_malformed,
				      _("a tag has no usable name"));
		else if (map_get(&box->tags.index, name))
			fbox_note_doubled(frame->device, name);
		else
			names_add(&box->tags, name);
	}
	box->tags_whole = cJSON_GetArraySize(list) != FBOX_TAGS_PER_MESSAGE;
	fbox_arrived(&box->tag_lists, frame);
	if (box->tags_whole)
		fbox_publish_tags(frame->device);
	return true;
}

bool fbox_observe_topic_list(const struct frame *frame, const cJSON *payload)
{
	struct box *box = frame->device->state;
	const cJSON *list = json_get(payload, "topicList");
	const cJSON *entry;

	if (!cJSON_IsArray(list))
		return false;
	cJSON *rows = cJSON_CreateArray();

	cJSON_ArrayForEach (entry, list) {
		const char *name = json_string(entry, "topicname");
		const char *direction = json_string(entry, "type");

		if (!name)
			continue;
		cJSON *row = cJSON_CreateObject();

		cJSON_AddStringToObject(row, N_("name"), name);
		cJSON_AddStringToObject(row, N_("direction"), direction ? direction : "");
		cJSON_AddItemToArray(rows, row);
	}
	device_set_listing(frame->device, "topics", rows);
	fbox_arrived(&box->topic_lists, frame);
	return true;
}
