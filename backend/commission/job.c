/* The archive of a job, and putting its files in place. */
#include "backend/commission/job.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/loop/errand.h"
#include "backend/util/encoding.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

#define ABOUT "fieldcon-job.json"
#define ENTRIES "journal.jsonl"
#define FILES "files/"

enum {
	JOB_VERSION = 1,
	JOB_BYTES = 256 << 20,
	FIRST_NAME_AT = 30, /* in a zip archive */
};

static bool is_job(const struct file_sample *sample)
{
	return sample->bytes->length > FIRST_NAME_AT && text_starts(sample->bytes->data, "PK") &&
	       text_starts(sample->bytes->data + FIRST_NAME_AT, ABOUT);
}

const struct file_kind job_file = { .name = N_("a job"),
				    .recognise = is_job,
				    .traits = FILE_PRIVATE };
REGISTER(file_kinds, job_file);

void job_free(struct site_job *job)
{
	cJSON_Delete(job->about);
	cJSON_Delete(job->entries);
	list_free(&job->files, member_free);
	list_free(&job->omissions, free);
	*job = (struct site_job){ 0 };
}

/* Packing and unpacking may take seconds, so they are errands. */
struct packing {
	struct site_job job;
	struct buffer bytes;
	bool good;
	struct error err;
};

static void packing_free(void *item)
{
	struct packing *packing = item;

	job_free(&packing->job);
	buffer_free(&packing->bytes);
	free(packing);
}

static void pack(void *item)
{
	struct packing *packing = item;
	struct list members = { 0 };
	const cJSON *entry;

	cJSON_AddNumberToObject(packing->job.about, "version", JOB_VERSION);
	json_format(&member_add(&members, ABOUT)->bytes, packing->job.about);
	struct buffer *lines = &member_add(&members, ENTRIES)->bytes;

	cJSON_ArrayForEach (entry, packing->job.entries) {
		json_format(lines, entry);
		buffer_add_byte(lines, '\n');
	}
	size_t total = lines->length;

	LIST_EACH (&packing->job.files, struct member, file) {
		char *name = xformat(FILES "%s", file->name);

		buffer_add(&member_add(&members, name)->bytes, buffer_text(&file->bytes),
			   file->bytes.length);
		total += file->bytes.length;
		free(name);
	}
	packing->good = total < JOB_BYTES ? archive_pack(&packing->bytes, &members, &packing->err)
					  : fail(&packing->err, ERR_FILE,
						 _("a job holds at most %d MiB"), JOB_BYTES >> 20);
	list_free(&members, member_free);
}

bool job_save(struct site_job *job, const char *path, struct error *err)
{
	static const struct errand errand = { pack, packing_free, 0 };
	struct packing *packing = xcalloc(1, sizeof *packing);

	packing->job = *job;
	*job = (struct site_job){ 0 };
	if (!errand_run(&errand, packing))
		return fail(err, ERR_FILE, _("cancelled; %s was not written"), path);
	bool good = packing->good ? disk_write(path, &job_file, &packing->bytes, err)
				  : fail(err, ERR_FILE, "%s: %s", path, packing->err.text);

	packing_free(packing);
	return good;
}

static bool is_whole(const char *text)
{
	return text && *text && strlen(text) < 19 && !text[strspn(text, "0123456789")];
}

static bool read_entries(struct site_job *job, const struct member *lines, struct error *err)
{
	const char *site = json_string(job->about, "site");
	const char *line = buffer_text(&lines->bytes);
	int number = 1;

	job->entries = cJSON_CreateArray();
	for (size_t length; *line; line += length + (line[length] != '\0'), number++) {
		length = strcspn(line, "\n");
		cJSON *entry = json_parse(line, length, NULL);
		const char *its_site = json_string(entry, "site");

		cJSON_AddItemToArray(job->entries, entry);
		if (!its_site || strcmp(its_site, site) || !json_string(entry, "kind") ||
		    !json_string(entry, "origin") || !is_whole(json_string(entry, "time")) ||
		    !is_whole(json_string(entry, "session")))
			return fail(err, ERR_FILE, _("line %d of its journal is damaged"), number);
	}
	return true;
}

static bool read_members(struct site_job *job, struct list *members, struct error *err)
{
	const struct member *about = member_find(members, ABOUT);
	const struct member *lines = member_find(members, ENTRIES);
	int version;

	job->about =
		about ? json_parse(buffer_text(&about->bytes), about->bytes.length, NULL) : NULL;
	if (!json_integer(json_get(job->about, "version"), &version))
		return fail(err, ERR_FILE, _("this is no job; `job export` writes one"));
	if (version > JOB_VERSION)
		return fail(err, ERR_FILE,
			    _("this job is from a newer fieldcon (version %d); upgrade"), version);
	if (!lines || !json_string(job->about, "site"))
		return fail(err, ERR_FILE, _("this is no job; `job export` writes one"));
	LIST_EACH (members, struct member, member) {
		if (member == about || member == lines)
			continue;
		if (!text_starts(member->name, FILES) ||
		    !member_name_is_safe(member->name + strlen(FILES)) ||
		    member_find(&job->files, member->name + strlen(FILES)))
			return fail(err, ERR_FILE,
				    _("the name \"%s\" in it is not safe, so nothing was imported"),
				    member->name);
		member_add(&job->files, member->name + strlen(FILES))->bytes = member->bytes;
		member->bytes = (struct buffer){ 0 };
	}
	return read_entries(job, lines, err);
}

static void unpack(void *item)
{
	struct packing *packing = item;
	struct list members = { 0 };

	packing->good =
		text_starts(buffer_text(&packing->bytes), "PK")
			? archive_unpack(&packing->bytes, JOB_BYTES, &members, &packing->err) &&
				  read_members(&packing->job, &members, &packing->err)
			: read_members(&packing->job, &members, &packing->err);
	list_free(&members, member_free);
}

bool job_load(struct site_job *job, const char *path, struct error *err)
{
	static const struct errand errand = { unpack, packing_free, 0 };
	struct packing *packing = xcalloc(1, sizeof *packing);
	bool good = disk_read(path, JOB_BYTES, &packing->bytes, err);

	if (good && !errand_run(&errand, packing))
		return fail(err, ERR_FILE, _("cancelled while waiting for %s"), path);
	good = good && (packing->good || fail(err, ERR_FILE, "%s: %s", path, packing->err.text));
	*job = packing->job;
	packing->job = (struct site_job){ 0 };
	packing_free(packing);
	return good;
}

/* A link among the folders on the way could lead anywhere. */
static bool stays_within(const char *folder, const char *path)
{
	char *real_folder = disk_real_path(folder);
	char *part = xstrdup(path);
	bool within = true;

	for (char *slash;
	     (slash = strrchr(part, '/')) && (size_t)(slash - part) > strlen(folder);) {
		*slash = '\0';
		char *real = disk_exists(part) ? disk_real_path(part) : NULL;

		within &= !real ||
			  (text_starts(real, real_folder) && real[strlen(real_folder)] == '/');
		free(real);
	}
	free(part);
	free(real_folder);
	return within;
}

/* A site file here that differs only in its passwords is the same one. */
static bool is_same(const struct member *file, const char *path, const struct buffer *here)
{
	char *text = text_decode(path, here, NULL);
	char *safe = text ? job_site_text(text) : NULL;
	bool same = (here->length == file->bytes.length &&
		     !memcmp(buffer_text(here), buffer_text(&file->bytes), here->length)) ||
		    (safe && !strcmp(safe, buffer_text(&file->bytes)));

	free(safe);
	free(text);
	return same;
}

enum job_placing job_look(const struct member *file, const char *folder, const char *path,
			  struct error *err)
{
	struct buffer here = { 0 };
	enum job_placing placing = PLACING_REFUSED;

	if (!stays_within(folder, path))
		error_set(err, ERR_FILE, _("%s leads out of the folder, through a link"), path);
	else if (!disk_exists(path))
		placing = PLACING_NEW;
	else if (disk_read(path, LIMIT_FILE, &here, err))
		placing = is_same(file, path, &here) ? PLACING_SAME : PLACING_DIFFERS;
	buffer_free(&here);
	return placing;
}

static bool is_nothing(const struct file_sample *sample UNUSED)
{
	return false;
}

bool job_place(const struct member *file, const char *path, struct error *err)
{
	static const struct file_kind of_job = { .name = N_("a job's file"),
						 .recognise = is_nothing };

	return disk_make_parents(path, err) && disk_rotate(path, err) &&
	       disk_write(path, &of_job, &file->bytes, err);
}

/* The path ends the text, or stands before a sheet's name. */
static void replace_path(cJSON *object, const char *key, const char *from, const char *to)
{
	const char *text = json_string(object, key);
	const char *line = text && strrchr(text, '\n') ? strrchr(text, '\n') + 1 : text;

	if (!line || !text_starts(line, from) || !strchr("#", line[strlen(from)]))
		return;
	char *moved = xformat("%.*s%s%s", (int)(line - text), text, to, line + strlen(from));

	cJSON_ReplaceItemInObjectCaseSensitive(object, key, cJSON_CreateString(moved));
	free(moved);
}

void job_relocate(struct site_job *job, const struct member *file, const char *path)
{
	const char *from = cJSON_GetStringValue(
		cJSON_GetObjectItemCaseSensitive(json_get(job->about, "paths"), file->name));
	char *to = disk_real_path(path);

	for (cJSON *entry = from ? job->entries->child : NULL; entry; entry = entry->next) {
		const char *kind = json_string(entry, "kind");
		const char *text = json_string(entry, "fields");

		if (!strcmp(kind, "list")) {
			replace_path(entry, "name", from, to);
			replace_path(entry, "subject", from, to);
			replace_path(entry, "key", from, to);
		} else if (!strcmp(kind, "check") && text) {
			cJSON *fields = json_parse(text, strlen(text), NULL);
			struct buffer moved = { 0 };

			replace_path(fields, "list", from, to);
			json_format(&moved, fields);
			cJSON_ReplaceItemInObjectCaseSensitive(
				entry, "fields", cJSON_CreateString(buffer_text(&moved)));
			buffer_free(&moved);
			cJSON_Delete(fields);
		}
	}
	free(to);
}
