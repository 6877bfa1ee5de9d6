#include "backend/drivers/fbox/template.h"

#include <stdlib.h>
#include <string.h>

#include "backend/drivers/fbox/codec.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

/* Keys that only wrap the tags, and add nothing to their names. */
static const char *const wrappers[] = { "d",	    "data",   "datas",	 "dp",	       "items",
					"list",	    "params", "payload", "properties", "reported",
					"services", "state",  "tags",	 "values",     NULL };
static const char *const name_keys[] = { "name", "tag", "key", "id", NULL };
static const char *const value_keys[] = { "value", "val", "v", NULL };
/* What may stand beside the value of one tag. */
static const char *const remarks[] = {
	"time", "timestamp", "ts", "t", "quality", "q", "unit", NULL
};

static bool is_among(const char *key, const char *const *words)
{
	for (; *words; words++)
		if (!strcasecmp(key, *words))
			return true;
	return false;
}

static bool is_single(const cJSON *item)
{
	return item && !cJSON_IsObject(item) && !cJSON_IsArray(item);
}

static const cJSON *single_member(const cJSON *object, const char *const *keys)
{
	for (; cJSON_IsObject(object) && *keys; keys++)
		if (is_single(json_get(object, *keys)))
			return json_get(object, *keys);
	return NULL;
}

/* The value of {"name": "level", "value": 3}, or NULL for another shape. */
static const cJSON *entry_value(const cJSON *object)
{
	return cJSON_IsString(single_member(object, name_keys)) ? single_member(object, value_keys)
								: NULL;
}

/* The value of {"value": 3}, or NULL. */
static const cJSON *boxed_value(const cJSON *object)
{
	const cJSON *value = single_member(object, value_keys);

	for (const cJSON *member = value ? object->child : NULL; member; member = member->next)
		if (member != value && !is_among(member->string, remarks))
			return NULL;
	return value;
}

void fbox_quote(struct buffer *out, const char *text)
{
	cJSON *item = cJSON_CreateString(text);
	char *quoted = cJSON_PrintUnformatted(item);

	buffer_add_text(out, quoted);
	cJSON_free(quoted);
	cJSON_Delete(item);
}

/* Where in a message the walk is. Each step hands a longer copy down. */
struct place {
	void (*visit)(const struct fbox_tag *tag, void *context);
	void *context;
	struct buffer groups, before, after;
	bool by_position;
};

static struct place place_within(const struct place *outer, const char *opening,
				 const char *closing)
{
	struct place inner = { outer->visit, outer->context, .by_position = outer->by_position };

	buffer_add_text(&inner.groups, buffer_text(&outer->groups));
	buffer_printf(&inner.before, "%s%s", buffer_text(&outer->before), opening);
	buffer_printf(&inner.after, "%s%s", closing, buffer_text(&outer->after));
	return inner;
}

static void place_free(struct place *place)
{
	buffer_free(&place->groups);
	buffer_free(&place->before);
	buffer_free(&place->after);
}

static void add_key(struct place *place, const char *key)
{
	fbox_quote(&place->before, key);
	buffer_add_byte(&place->before, ':');
}

static void add_member(struct place *place, const cJSON *member)
{
	char *text = cJSON_PrintUnformatted(member);

	add_key(place, member->string);
	buffer_printf(&place->before, "%s,", text);
	cJSON_free(text);
}

static void found(const struct place *place, const char *key, const cJSON *item)
{
	char *name = xformat("%s%s", buffer_text(&place->groups), key);
	const struct fbox_tag tag = { .name = strlen(name) < LIMIT_NAME ? name : NULL,
				      .key = key,
				      .item = item,
				      .before = place->by_position ? NULL : place->before.data,
				      .after = place->by_position ? NULL : place->after.data };

	if (fbox_is_tag(key))
		place->visit(&tag, place->context);
	free(name);
}

static void found_in_object(const struct place *outer, const char *key, const cJSON *naming,
			    const cJSON *value)
{
	struct place place = place_within(outer, "{", "}");

	if (naming)
		add_member(&place, naming);
	add_key(&place, value->string);
	found(&place, key, value);
	place_free(&place);
}

static void found_entry(const struct place *place, const cJSON *entry)
{
	const cJSON *name = single_member(entry, name_keys);

	found_in_object(place, name->valuestring, name, entry_value(entry));
}

/* ["level", 3, ...] */
static void found_row(const struct place *outer, const cJSON *row)
{
	struct place place = place_within(outer, "[", "]");

	fbox_quote(&place.before, row->child->valuestring);
	buffer_add_byte(&place.before, ',');
	found(&place, row->child->valuestring, row->child->next);
	place_free(&place);
}

static void walk_member(const struct place *outer, const cJSON *member);

/* `label` is the member that tells this object from the others of its list, or NULL. */
static void walk_object(const struct place *outer, const cJSON *object, const cJSON *label)
{
	struct place place = place_within(outer, "{", "}");

	if (label) {
		add_member(&place, label);
		json_format(&place.groups, label);
		buffer_add_byte(&place.groups, '.');
	}
	for (const cJSON *member = object->child; member; member = member->next) {
		if (place.groups.length >= LIMIT_NAME) {
			found(&place, "?", member);
			break;
		}
		if (member != label && fbox_is_tag(member->string))
			walk_member(&place, member);
	}
	place_free(&place);
}

static void add_group(struct place *place, const char *key)
{
	if (!is_among(key, wrappers))
		buffer_printf(&place->groups, "%s.", key);
}

static bool repeats_keys(const cJSON *list)
{
	const cJSON *first = list->child;

	return first->next && first->child && first->child->string &&
	       json_get(first->next, first->child->string);
}

static void walk_list(const struct place *outer, const cJSON *list)
{
	bool alike = repeats_keys(list);
	int position = 0;

	for (const cJSON *each = list->child; each; each = each->next) {
		struct place place = place_within(outer, "[", "]");
		const cJSON *label = single_member(each, name_keys);

		position++;
		if (entry_value(each)) {
			found_entry(&place, each);
		} else if (cJSON_IsArray(each) && cJSON_IsString(each->child) &&
			   each->child->next) {
			found_row(&place, each);
		} else if (cJSON_IsString(label) && cJSON_GetArraySize(each) == 1) {
			place.by_position = true;
			found(&place, label->valuestring, NULL);
		} else if (cJSON_IsObject(each)) {
			add_group(&place, list->string);
			place.by_position |= alike && !label;
			if (alike && !label)
				buffer_printf(&place.groups, "%d.", position);
			walk_object(&place, each, label);
		}
		place_free(&place);
	}
}

static void walk_member(const struct place *outer, const cJSON *member)
{
	const cJSON *first = member->child;
	bool is_list = cJSON_IsArray(member);
	bool series = is_list && first && !first->next && boxed_value(first);
	struct place place = place_within(outer, "", "");

	add_key(&place, member->string);
	if (is_single(member) || is_single(is_list ? first : NULL) ||
	    strlen(member->string) >= LIMIT_NAME) {
		found(&place, member->string, member);
	} else if (series) {
		struct place inner = place_within(&place, "[", "]");

		found_in_object(&inner, member->string, NULL, boxed_value(first));
		place_free(&inner);
	} else if (is_list && first) {
		walk_list(&place, member);
	} else if (entry_value(member) && is_among(member->string, wrappers)) {
		found_entry(&place, member);
	} else if (boxed_value(member) && !is_among(member->string, wrappers)) {
		found_in_object(&place, member->string, NULL, boxed_value(member));
	} else {
		add_group(&place, member->string);
		walk_object(&place, member, NULL);
	}
	place_free(&place);
}

void fbox_each_tag(const cJSON *payload, void (*visit)(const struct fbox_tag *tag, void *context),
		   void *context)
{
	struct place top =
		place_within(&(struct place){ .visit = visit, .context = context }, "{", "}");
	bool documented = cJSON_IsArray(json_get(payload, "Data"));
	const cJSON *time = documented ? json_get(payload, "Time") : NULL;
	const cJSON *version = documented ? json_get(payload, "Version") : NULL;

	for (const cJSON *member = payload->child; member; member = member->next)
		if (member != time && member != version && fbox_is_tag(member->string))
			walk_member(&top, member);
	place_free(&top);
}

const cJSON *fbox_own(const cJSON *payload, const char *key)
{
	const cJSON *item = json_get(payload, key);
	const char *name = item ? NULL : json_string(payload, "name");

	if (name && !strcasecmp(name, key))
		return single_member(payload, value_keys);
	if (item)
		return boxed_value(item) ? boxed_value(item) : item;
	for (const cJSON *child = payload->child; child && !item; child = child->next)
		item = child->child ? fbox_own(child, key) : NULL;
	return item;
}

bool fbox_is_classic(const cJSON *payload)
{
	const cJSON *list = json_get(payload, "Data");
	const cJSON *each;

	cJSON_ArrayForEach (each, payload)
		if (!fbox_is_tag(each->string))
			return false;
	cJSON_ArrayForEach (each, list) {
		const cJSON *value = json_get(each, "value");

		if (!json_get(each, "name") || cJSON_IsNumber(value) || cJSON_IsBool(value))
			return false;
	}
	return cJSON_IsArray(list);
}

const cJSON *fbox_stamp(const cJSON *payload)
{
	const cJSON *own = fbox_own(payload, "flexem_timestamp");
	const cJSON *time = json_get(payload, "Time");
	int64_t wall;

	if (own)
		return own;
	/* In a template, that may be the name of any tag. */
	if (json_get(payload, "Data") || json_get(payload, "AlarmType") ||
	    (cJSON_IsString(time) && clock_parse(time->valuestring, &wall)))
		return time;
	return NULL;
}

enum fbox_purpose fbox_purpose(const cJSON *payload)
{
	static const struct {
		const char *key;
		enum fbox_purpose purpose;
	} signs[] = {
		{ "flexem_alarm", PURPOSE_ALARM },
		{ "flexem_info_type", PURPOSE_INFO },
		{ "flexem_error_code", PURPOSE_RESULT },
		{ "flexem_message", PURPOSE_RESULT },
		{ "flexem_pause", PURPOSE_COMMAND },
		{ "flexem_reboot", PURPOSE_COMMAND },
		{ "flexem_push_interval", PURPOSE_COMMAND },
		{ "flexem_push_mode", PURPOSE_COMMAND },
		{ "flexem_get_info", PURPOSE_QUESTION },
	};

	for (size_t i = 0; i < COUNT(signs); i++) {
		const cJSON *item = fbox_own(payload, signs[i].key);

		if (item && !cJSON_IsNull(item) && !(cJSON_IsString(item) && !*item->valuestring))
			return signs[i].purpose;
	}
	return PURPOSE_TAGS;
}

/* With the texts of flexem_message, for a template that has no code. */
static const struct word results[] = {
	{ FBOX_DONE, "success", N_("done") },
	{ 400, "Request error", N_("error") },
	{ 429, "Too many requests", N_("too frequent") },
	{ 460, "Request parameter error", N_("bad parameter") },
	{ 0 },
};

int fbox_result_code(const cJSON *payload)
{
	const char *text = cJSON_GetStringValue(fbox_own(payload, "flexem_message"));
	const struct word *word = text ? word_by_text(results, text) : NULL;
	int code;

	if (json_integer(fbox_own(payload, "flexem_error_code"), &code))
		return code;
	return word ? word->number : 0;
}

void fbox_result_format(struct buffer *out, int code)
{
	const struct word *word = word_by_number(results, code);

	if (word)
		buffer_printf(out, "%d, %s", code, _(word->label));
	else if (code)
		buffer_printf(out, _("undocumented code %d"), code);
	else
		buffer_add_text(out, _("no code"));
}

struct stamp fbox_message_id(const cJSON *payload)
{
	struct buffer text = { 0 };
	struct stamp id = { "" };

	json_format(&text, fbox_own(payload, "flexem_message_id"));
	text_copy(id.text, sizeof id.text, buffer_text(&text));
	buffer_free(&text);
	return id;
}

bool fbox_is_wording(const char *key)
{
	static const char *const words[] = { "content", "message",     "msg",
					     "text",	"description", NULL };

	return is_among(key, words);
}

/* Moves past the mark, which may stand in quotes so that the template is JSON itself. */
static bool take_mark(const char **at, const char *mark)
{
	size_t quoted = **at == '"';

	if (!text_starts(*at + quoted, mark) || (quoted && (*at)[1 + strlen(mark)] != '"'))
		return false;
	*at += strlen(mark) + 2 * quoted;
	return true;
}

void fbox_fill_template(struct buffer *out, const char *template, const char *key,
			const char *value, const char *id)
{
	while (*template) {
		bool quoted = *template == '"';

		if (take_mark(&template, "{name}"))
			fbox_quote(out, key);
		else if (take_mark(&template, "{value}"))
			buffer_add_text(out, value);
		else if (take_mark(&template, "{id}"))
			buffer_printf(out, quoted ? "\"%s\"" : "%s", id);
		else
			buffer_add_byte(out, *template ++);
	}
}
