/* What belongs to a job, and keeping passwords out of it. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/history.h"
#include "backend/commission/job.h"
#include "backend/commission/point_list.h"
#include "backend/commission/snapshot.h"
#include "backend/loop/disk.h"
#include "backend/util/encoding.h"
#include "backend/util/file.h"
#include "backend/util/limits.h"
#include "backend/util/secret.h"
#include "backend/util/tabular.h"
#include "backend/util/text.h"
#include "backend/util/xlsx.h"

struct gathering {
	struct site_job *job;
	char *folder; /* the site file's, with its slash; or NULL */
	struct list seen;
};

/* Also one that is commented out. Where a password is kept is no secret. */
static bool sets_secret(const char *line, size_t length)
{
	size_t start = strspn(line, " \t#;");
	char *key =
		text_trim(xstrndup(line + start, MIN(strcspn(line + start, "=:"), length - start)));
	bool secret = strcspn(line, "=:") < length && *key != '[' && secret_name(key) &&
		      !text_ends(key, "_env") && !text_ends(key, "_file");

	free(key);
	return secret;
}

static void cut_all(char *text, const char *part, size_t keep)
{
	for (char *at = text; (at = strstr(at, part));)
		memmove(at, at + strlen(part) - keep, strlen(at + strlen(part) - keep) + 1);
}

char *job_site_text(const char *text)
{
	struct buffer out = { 0 };

	for (size_t length; *text; text += length + (text[length] != '\0')) {
		length = strcspn(text, "\n");
		if (sets_secret(text, length))
			continue;
		char *line = xstrndup(text, length);
		bool names_place =
			secret_name(line) && !strstr(line, "://") && !strchr("#;", *line);

		line = names_place ? line : secret_scrub(line);
		cut_all(line, ":" SECRET_MASK "@", 1);
		cut_all(line, "password=" SECRET_MASK "&", 0);
		cut_all(line, "password=" SECRET_MASK, 0);
		buffer_printf(&out, "%s\n", line);
		free(line);
	}
	return buffer_take(&out);
}

static bool text_has_secret(const char *path, const char *text)
{
	struct buffer masked = { 0 };
	struct point_list *list = point_list_parse(path, text, NULL);
	bool found = (secret_mask(&masked, text, strlen(text)) && strcmp(masked.data, text)) ||
		     strstr(text, "PRIVATE KEY-----");

	if (list)
		LIST_EACH (&list->rows, struct list_row, row)
			found |= strstr(row->shown_expect, SECRET_MASK) ||
				 strstr(row->shown_action, SECRET_MASK);
	point_list_free(list);
	buffer_free(&masked);
	return found;
}

static bool has_secret(const char *path, const struct buffer *bytes)
{
	char *text = xlsx_like(bytes) ? NULL : text_decode(path, bytes, NULL);
	bool found = text && text_has_secret(path, text);
	struct list sheets = { 0 };

	free(text);
	if (xlsx_like(bytes))
		xlsx_read(path, bytes, &sheets, NULL);
	LIST_EACH (&sheets, struct sheet, sheet) {
		text = csv_of_sheet(sheet);
		found |= text_has_secret(path, text);
		free(text);
	}
	list_free(&sheets, sheet_free);
	return found;
}

/* A file under the site file's folder keeps its place there, so that the site still finds it. */
static char *name_for(const struct gathering *gathering, const char *path)
{
	const char *folder = gathering->folder;
	const char *base = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
	const char *within = folder && text_starts(path, folder) ? path + strlen(folder) : "";
	char *name = xstrdup(member_name_is_safe(within) ? within : base + strspn(base, ".~"));

	for (int number = 2; member_find(&gathering->job->files, name); number++) {
		free(name);
		name = xformat("%d-%s", number, base);
	}
	return name;
}

/* Takes the bytes. */
static const char *add_bytes(struct gathering *gathering, const char *path, struct buffer *bytes)
{
	char *name = name_for(gathering, path);
	struct member *file = member_add(&gathering->job->files, name);

	file->bytes = *bytes;
	*bytes = (struct buffer){ 0 };
	cJSON_AddStringToObject(json_get(gathering->job->about, "paths"), name, path);
	free(name);
	return file->name;
}

static bool is_new(struct gathering *gathering, const char *path)
{
	LIST_EACH (&gathering->seen, char, seen)
		if (!strcmp(seen, path))
			return false;
	list_add(&gathering->seen, xstrdup(path));
	return true;
}

static void add_file(struct gathering *gathering, const char *given)
{
	char *path = disk_real_path(given);
	struct buffer bytes = { 0 };
	struct error err;

	if (!is_new(gathering, path)) {
		/* It is there already. */
	} else if (!disk_read(path, LIMIT_FILE, &bytes, &err)) {
		list_add(&gathering->job->omissions, xstrdup(err.text));
	} else if (has_secret(path, &bytes)) {
		list_add(&gathering->job->omissions,
			 xformat(_("%s holds a password, so it was left out"), path));
	} else {
		add_bytes(gathering, path, &bytes);
	}
	buffer_free(&bytes);
	free(path);
}

static bool add_site_file(struct gathering *gathering, const char *given, struct error *err)
{
	char *path = disk_real_path(given);
	char *text = disk_read_text(path, err);

	if (text) {
		struct buffer bytes = { 0 };
		char *safe = job_site_text(text);
		const char *slash = strrchr(path, '/');

		gathering->folder = xstrndup(path, slash ? slash + 1 - path : 0);
		is_new(gathering, path);
		buffer_add_text(&bytes, safe);
		cJSON_AddStringToObject(gathering->job->about, "site_file",
					add_bytes(gathering, path, &bytes));
		free(safe);
	}
	free(text);
	free(path);
	return gathering->folder;
}

/* Only a driver's own options, such as a register map. The others are credentials. */
static void add_option_files(struct gathering *gathering, const struct options *options)
{
	LIST_EACH (&options->given, struct option, option)
		if (option->def->spec.type == SPEC_FILE &&
		    !option_find(common_options, option->def->name))
			add_file(gathering, option->text);
}

static void add_snapshots(struct gathering *gathering, const struct site *site, const char *folder)
{
	struct list names = { 0 };

	disk_list(folder, "", &names);
	LIST_EACH (&names, char, name) {
		char *path = xformat("%s%s", folder, name);
		cJSON *snapshot = text_ends(name, ".json") ? snapshot_load(path, NULL) : NULL;
		const char *its_site = json_string(snapshot, "site");

		if (its_site && site->name && !strcmp(its_site, site->name))
			add_file(gathering, path);
		cJSON_Delete(snapshot);
		free(path);
	}
	list_free(&names, free);
}

/* A sheet's name follows its workbook's, after a #. */
static char *file_of(const char *list)
{
	const char *sheet = strcasestr(list, ".xlsx#");

	return sheet ? xstrndup(list, sheet + strlen(".xlsx") - list) : xstrdup(list);
}

/* The client's own list is taken if it still lies beside the one that was made from it. */
static void add_list(struct gathering *gathering, const cJSON *entry, const cJSON *fields)
{
	const cJSON *first = cJSON_GetArrayItem(json_get(fields, "rows"), 0);
	const char *source = json_string(json_get(first, "extra"), "source");
	char *path = file_of(json_string(entry, "name"));
	char *name = source ? file_of(source) : NULL;
	char *theirs = name && member_name_is_safe(name) ? file_resolve(name, path) : NULL;

	add_file(gathering, path);
	if (theirs && disk_exists(theirs))
		add_file(gathering, theirs);
	free(theirs);
	free(name);
	free(path);
}

static void set_text(cJSON *entry, const char *key, const char *text)
{
	if (text && json_get(entry, key))
		cJSON_ReplaceItemInObjectCaseSensitive(entry, key, cJSON_CreateString(text));
}

/* A result's subject ends with its identity. */
static void follow_identity(cJSON *entry, const char *old, const char *identity)
{
	const char *subject = json_string(entry, "subject");

	if (!old || !subject || !text_ends(subject, old))
		return;
	char *changed = xformat("%.*s%s", (int)(strlen(subject) - strlen(old)), subject, identity);

	set_text(entry, "subject", changed);
	free(changed);
}

/* An older journal may hold a password in a result, or in the detail of the write that set it. */
static cJSON *scrub_fields(cJSON *entry)
{
	const char *text = json_string(entry, "fields");
	const char *name = json_string(entry, "name");
	cJSON *fields = text ? json_parse(text, strlen(text), NULL) : NULL;
	bool secret = name && (strstr(name, SECRET_MASK) || secret_name(name));
	cJSON *wrapped = cJSON_CreateArray();

	if (secret)
		set_text(entry, "text", "");
	if (cJSON_IsObject(fields)) {
		char *old = NULL;

		xreplace(&old, json_string(fields, "identity"));
		cJSON *kind = cJSON_AddStringToObject(fields, "kind", json_string(entry, "kind"));

		cJSON_AddItemReferenceToArray(wrapped, fields);
		history_mask(wrapped);
		cJSON_Delete(cJSON_DetachItemViaPointer(fields, kind));
		secret_scrub_json(fields);
		for (const char *const *key =
			     (const char *const[]){ "before", "after", "value", NULL };
		     secret && *key; key++)
			set_text(fields, *key, SECRET_MASK);
		follow_identity(entry, old, json_string(fields, "identity"));
		free(old);
		char *printed = cJSON_PrintUnformatted(fields);

		set_text(entry, "fields", printed);
		free(printed);
	}
	cJSON_Delete(wrapped);
	return fields;
}

bool job_gather(struct site_job *job, struct site *site, const char *site_file,
		const struct list *more, struct error *err)
{
	struct gathering gathering = { .job = job };
	struct journal_filter filter = site_history(site, 0);
	cJSON *entry;

	filter.origin = journal_origin(site);
	job->about = cJSON_CreateObject();
	cJSON_AddStringToObject(job->about, "site", site->name ? site->name : "");
	cJSON_AddStringToObject(job->about, "time", clock_utc(loop_wall(site->loop)).text);
	cJSON_AddObjectToObject(job->about, "paths");
	if (!site_file || add_site_file(&gathering, site_file, err))
		job->entries = journal_dump(site->journal, &filter, err);
	cJSON_ArrayForEach (entry, job->entries) {
		cJSON *fields = scrub_fields(entry);

		if (!strcmp(json_string(entry, "kind"), "list") && json_string(entry, "name"))
			add_list(&gathering, entry, fields);
		cJSON_Delete(fields);
	}
	if (job->entries) {
		LIST_EACH (&site->devices, struct device, device) {
			add_option_files(&gathering, &device->options);
			add_option_files(&gathering, &device->link->options);
		}
		if (gathering.folder)
			add_snapshots(&gathering, site, gathering.folder);
		add_snapshots(&gathering, site, "./");
		LIST_EACH (more, char, path)
			add_file(&gathering, path);
	}
	list_free(&gathering.seen, free);
	free(gathering.folder);
	return job->entries;
}
