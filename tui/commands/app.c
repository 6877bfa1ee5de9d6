/* What the program says, and in which language. */
#include "tui/commands/app.h"

#include <langinfo.h>
#include <libintl.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/util/file.h"
#include "backend/util/surroundings.h"
#include "backend/util/text.h"

static bool wants_chinese(void)
{
	static const char *const variables[] = { "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG" };

	for (size_t i = 0; i < COUNT(variables); i++) {
		const char *value = surroundings_variable(variables[i]);

		if (value && *value)
			return text_starts(value, "zh");
	}
	return false;
}

/* Beside the binary in a build folder, else where `make install` puts them. */
static void find_translations(void)
{
	static const char *const places[] = { "locale", "../share/locale" };
	char *binary = realpath("/proc/self/exe", NULL);

	for (size_t i = 0; binary && i < COUNT(places); i++) {
		char *folder = file_resolve(places[i], binary);
		char *catalog = xformat("%s/zh_CN/LC_MESSAGES/fieldcon.mo", folder);

		if (!access(catalog, R_OK))
			bindtextdomain("fieldcon", folder);
		free(catalog);
		free(folder);
	}
	free(binary);
	bind_textdomain_codeset("fieldcon", "UTF-8");
}

static locale_t english, chinese;

/* gettext follows LANGUAGE in any locale but C, so no Chinese locale needs to be installed. */
static void speak_chinese(void)
{
	static const char *const locales[] = { "zh_CN.UTF-8", "en_US.UTF-8", "C.UTF-8" };

	for (size_t i = 0; i < COUNT(locales) && !setlocale(LC_MESSAGES, locales[i]); i++)
		;
	setenv("LANGUAGE", "zh_CN", 1);
	textdomain("fieldcon");
}

void app_serve_any_language(void)
{
	char *present = xstrdup(setlocale(LC_MESSAGES, NULL));

	speak_chinese();
	chinese = duplocale(LC_GLOBAL_LOCALE);
	setlocale(LC_MESSAGES, "C");
	english = duplocale(LC_GLOBAL_LOCALE);
	setlocale(LC_MESSAGES, present);
	free(present);
}

/* Scripts read the same JSON in every language. */
static bool chooses_chinese(const struct app *app, bool by_default)
{
	const char *language = options_given(&app->flags, "lang");

	return !options_bool(&app->flags, "json") &&
	       (language ? !strcmp(language, "zh") : by_default);
}

void app_set_language(const struct app *app)
{
	static int environment_is_chinese = -1;

	if (surroundings_now()) {
		surroundings_speak(chooses_chinese(app, wants_chinese()) ? chinese : english);
		return;
	}
	if (environment_is_chinese < 0) {
		environment_is_chinese = wants_chinese();
		find_translations();
	}
	/* readline applies the environment again, so the fallback goes there too. */
	if (!setlocale(LC_CTYPE, "") || strcmp(nl_langinfo(CODESET), "UTF-8")) {
		setenv("LC_ALL", "C.UTF-8", 1);
		setlocale(LC_CTYPE, "");
	}
	if (chooses_chinese(app, environment_is_chinese))
		speak_chinese();
	else
		setlocale(LC_MESSAGES, "C");
}

char *app_journal_path(const struct app *app)
{
	const char *given = options_given(&app->flags, "journal");

	return given ? file_resolve(given, NULL) : file_state_path("journal.db");
}

void app_farewell(struct app *app, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	list_add(&app->farewells, xvformat(format, args));
	va_end(args);
}
