#include "backend/util/archive.h"

#include <stdlib.h>
#include <string.h>
#include <zip.h>

#include "backend/util/text.h"

enum {
	MEMBERS_MOST = 1000
};

struct member *member_add(struct list *members, const char *name)
{
	struct member *member = xcalloc(1, sizeof *member);

	member->name = xstrdup(name);
	list_add(members, member);
	return member;
}

struct member *member_find(const struct list *members, const char *name)
{
	LIST_EACH (members, struct member, member)
		if (!strcmp(member->name, name))
			return member;
	return NULL;
}

void member_free(void *item)
{
	struct member *member = item;

	free(member->name);
	buffer_free(&member->bytes);
	free(member);
}

bool member_name_is_safe(const char *name)
{
	return *name && !strchr("/.~", *name) && !strstr(name, "/.") && !strstr(name, "//") &&
	       !text_ends(name, "/") && !strchr(name, '\\') && !text_has_control(name);
}

bool archive_pack(struct buffer *out, const struct list *members, struct error *err)
{
	zip_source_t *memory = zip_source_buffer_create(NULL, 0, 0, NULL);
	zip_t *zip = zip_open_from_source(memory, ZIP_TRUNCATE, NULL);
	char chunk[8192];
	bool good = true;

	zip_source_keep(memory);
	LIST_EACH (members, const struct member, member) {
		zip_source_t *source =
			zip_source_buffer(zip, member->bytes.data, member->bytes.length, 0);

		if (zip_file_add(zip, member->name, source, ZIP_FL_ENC_GUESS) < 0) {
			zip_source_free(source);
			good = false;
		}
	}
	if (!good || zip_close(zip)) {
		good = fail(err, ERR_FILE, "%s", zip_strerror(zip));
		zip_discard(zip);
	} else if (!zip_source_open(memory)) {
		for (zip_int64_t got; (got = zip_source_read(memory, chunk, sizeof chunk)) > 0;)
			buffer_add(out, chunk, got);
		zip_source_close(memory);
	}
	zip_source_free(memory);
	return good;
}

static bool damaged(struct error *err)
{
	return fail(err, ERR_FILE, _("the archive is damaged or cut short; copy it again"));
}

static bool unpack(zip_t *zip, const zip_stat_t *about, struct buffer *out, struct error *err)
{
	zip_file_t *file = zip_fopen_index(zip, about->index, 0);
	zip_int64_t got = file ? 1 : -1;
	char chunk[8192];

	while (got > 0 && out->length <= about->size &&
	       (got = zip_fread(file, chunk, sizeof chunk)) > 0)
		buffer_add(out, chunk, got);
	if (file)
		zip_fclose(file);
	return !got || damaged(err);
}

bool archive_unpack(const struct buffer *bytes, size_t limit, struct list *members,
		    struct error *err)
{
	zip_source_t *source = zip_source_buffer_create(bytes->data, bytes->length, 0, NULL);
	zip_t *zip = source ? zip_open_from_source(source, ZIP_RDONLY, NULL) : NULL;
	size_t room = limit;
	bool good = true;
	zip_stat_t about;

	if (!zip) {
		zip_source_free(source);
		return damaged(err);
	}
	for (zip_uint64_t i = 0; good && !zip_stat_index(zip, i, 0, &about); i++) {
		if (about.size > room || i >= MEMBERS_MOST) {
			good = fail(err, ERR_FILE,
				    _("the archive holds more than %zu MiB or %d files"),
				    limit >> 20, MEMBERS_MOST);
		} else if (!text_ends(about.name, "/")) {
			room -= about.size;
			good = unpack(zip, &about, &member_add(members, about.name)->bytes, err);
		}
	}
	zip_discard(zip);
	return good;
}
