#include "backend/util/surroundings.h"

#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

static _Thread_local struct surroundings *entered, *usual;

struct surroundings *surroundings_new(void)
{
	struct surroundings *surroundings = xcalloc(1, sizeof *surroundings);

	surroundings->locale = LC_GLOBAL_LOCALE;
	return surroundings_hold(surroundings);
}

struct surroundings *surroundings_hold(struct surroundings *surroundings)
{
	if (surroundings)
		surroundings->holders++;
	return surroundings;
}

void surroundings_release(struct surroundings *surroundings)
{
	if (!surroundings || --surroundings->holders)
		return;
	list_free(&surroundings->variables, free);
	free(surroundings->folder);
	free(surroundings->user);
	free(surroundings);
}

struct surroundings *surroundings_entered(void)
{
	return entered;
}

struct surroundings *surroundings_now(void)
{
	return entered ? entered : usual;
}

static void apply_locale(void)
{
	const struct surroundings *now = surroundings_now();

	uselocale(now ? now->locale : LC_GLOBAL_LOCALE);
}

struct surroundings *surroundings_enter(struct surroundings *surroundings)
{
	struct surroundings *earlier = entered;

	entered = surroundings;
	if (surroundings != earlier)
		apply_locale();
	return earlier;
}

void surroundings_make_usual(struct surroundings *surroundings)
{
	struct surroundings *earlier = usual;

	usual = surroundings_hold(surroundings);
	apply_locale();
	surroundings_release(earlier);
}

void surroundings_speak(locale_t locale)
{
	surroundings_now()->locale = locale;
	apply_locale();
}

const char *surroundings_variable(const char *name)
{
	const struct surroundings *now = surroundings_now();
	size_t length = strlen(name);

	if (!now)
		return getenv(name);
	LIST_EACH (&now->variables, const char, variable)
		if (!strncmp(variable, name, length) && variable[length] == '=')
			return variable + length + 1;
	return NULL;
}

char *surroundings_path(const char *path)
{
	static const char *const own[][2] = {
		{ "/dev/stdin", "fd/0" }, { "/dev/stdout", "fd/1" }, { "/dev/stderr", "fd/2" },
		{ "/dev/fd/", "fd/" },	  { "/proc/self/", "" },
	};
	const struct surroundings *now = surroundings_now();

	if (now && *path && *path != '/')
		return xformat("%s/%s", now->folder, path);
	for (size_t i = 0; now && i < COUNT(own); i++)
		if (text_starts(path, own[i][0]))
			return xformat("/proc/%d/%s%s", now->pid, own[i][1],
				       path + strlen(own[i][0]));
	return xstrdup(path);
}
