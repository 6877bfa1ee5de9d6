#include "tui/commands/commission.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/util/file.h"
#include "backend/util/text.h"
#include "tui/commands/moment.h"

char *typed_path(const char *word)
{
	return text_starts(word, "~/") ? file_resolve(word, NULL) : xstrdup(word);
}

struct point_list *call_point_list(struct call *call, const char *word, bool acting)
{
	char *path = typed_path(word);
	struct error err;
	struct point_list *list = point_list_load(path, options_given(&call->flags, "sheet"), &err);

	free(path);
	if (!list) {
		call_error(call, &err);
		return NULL;
	}
	/* A capture names its devices as it goes. */
	if (call->site->replaying)
		call_survey(call);
	point_list_bind(list, call->site, NULL);
	if (acting)
		point_list_check_actions(list, NULL);
	if (!list->mistakes.count)
		return list;
	LIST_EACH (&list->mistakes, const struct mistake, mistake)
		call_fail(call, STATUS_USAGE, "%s", mistake->text);
	point_list_free(list);
	return NULL;
}

static void ask(void *context, const struct list *requests)
{
	call_run_all(context, requests);
}

static void write_batch(void *context, const struct list *requests)
{
	call_write(context, requests);
}

struct runner call_runner(struct call *call)
{
	return (struct runner){
		.client = call->client, .ask = ask, .write = write_batch, .context = call
	};
}

struct sequence_run call_sequence_run(struct call *call)
{
	return (struct sequence_run){ .client = call->client,
				      .timeout = call_timeout(call, 0),
				      .cancelled = &call->cancelled,
				      .batch = &call->batch };
}

void call_mention_unclaimed(struct call *call)
{
	int count = call->site->name ? history_unclaimed(call->site) : 0;

	if (count)
		call_say(
			call,
			_("%d results were recorded at these addresses under no site's name. If they are this site's, run: adopt"),
			count);
}

bool call_may_replace(struct call *call, const char *word, const struct file_kind *kind)
{
	char *path = typed_path(word);
	struct error err;
	bool may = disk_may_write(path, kind, NULL, NULL, &err);

	if (!may)
		call_error(call, &err);
	free(path);
	return may;
}

bool call_may_write_list(struct call *call, const char *path)
{
	struct error err;
	bool exists;

	if (!disk_may_write(path, &point_list_file, NULL, &exists, &err))
		return !call_error(call, &err);
	return !exists || options_bool(&call->flags, "force") ||
	       !call_fail(call, STATUS_USAGE, _("%s exists; choose another name, or add --force"),
			  path);
}

bool call_devices(struct call *call, int count, char *const *words, struct list *devices)
{
	struct list found = { 0 };
	bool good = true;

	if (!count)
		call_survey(call);
	for (int i = 0; good && i < count; i++)
		good = call_select(call, words[i], false, &found);
	LIST_EACH (count ? &found : &call->site->devices, struct device, device)
		if (count < 2 || !list_has(devices, device))
			list_add(devices, device);
	list_free(&found, NULL);
	if (good && !devices->count)
		call_fail(
			call, STATUS_USAGE,
			_("no device is connected; give a site with -s FILE, or a device with -c URL"));
	return good && devices->count;
}

void call_read_devices(struct call *call, const struct list *devices, enum scope scope,
		       struct list *requests)
{
	struct list asked = { 0 };

	LIST_EACH (devices, struct device, device) {
		struct request *request = request_new_get(device, 0, NULL, NULL);

		if (!request)
			continue;
		request->scope = scope;
		list_add(requests, request);
		/* A replay cannot be asked, and has already told what it holds. */
		if (call->site->replaying)
			request_answered(request);
		else
			list_add(&asked, request);
	}
	call_run_all(call, &asked);
	list_free(&asked, NULL);
}

bool call_time_flag(struct call *call, const char *flag, int64_t *wall)
{
	const char *text = options_given(&call->flags, flag);

	if (!text || moment_parse(text, wall))
		return true;
	call_fail(
		call, STATUS_USAGE,
		_("--%s takes a time such as 02:13 or \"2026-03-01 07:30\", or an age such as 2h, not \"%s\""),
		flag, text);
	return false;
}

bool call_is_json(const struct call *call)
{
	return !call->app->console && options_bool(&call->flags, "json");
}

void call_table(struct call *call, cJSON *rows)
{
	while (rows->child)
		call_row(call, NULL, cJSON_DetachItemViaPointer(rows, rows->child));
	cJSON_Delete(rows);
}

void complete_file_then_devices(struct completion *completion)
{
	if (completion->argc)
		complete_devices(completion);
	else
		complete_files(completion);
}
