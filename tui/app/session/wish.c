#include "tui/app/session/wish.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tui/app/session/wire.h"

static void add_text(cJSON *array, const char *text)
{
	cJSON_AddItemToArray(array, cJSON_CreateString(text));
}

static void pack_surroundings(cJSON *request)
{
	cJSON *variables = cJSON_AddArrayToObject(request, "variables");
	char *folder = getcwd(NULL, 0);
	mode_t mask = umask(077);

	umask(mask);
	for (char **variable = environ; *variable; variable++)
		add_text(variables, *variable);
	if (folder)
		cJSON_AddStringToObject(request, "folder", folder);
	else
		json_printf(request, "folder", "/proc/%d/cwd", (int)getpid());
	cJSON_AddNumberToObject(request, "umask", mask);
	free(folder);
}

void wish_pack_call(cJSON *request, const struct call *call)
{
	cJSON *words = cJSON_AddArrayToObject(request, "words");

	add_text(words, call->command->name);
	LIST_EACH (&call->flags.given, const struct option, option) {
		char *word = xformat("--%s=%s", option->def->name, option->text);

		add_text(words, word);
		free(word);
	}
	add_text(words, "--");
	for (int i = 0; i < call->argc; i++)
		add_text(words, call->argv[i]);
}

cJSON *wish_pack(const char *wish, const struct app *app, const struct call *call)
{
	cJSON *request = cJSON_CreateObject();

	cJSON_AddStringToObject(request, "wish", wish);
	if (!app)
		return request;
	cJSON *flags = cJSON_AddObjectToObject(request, "flags");
	char *user = client_local_user();

	LIST_EACH (&app->flags.given, const struct option, option)
		cJSON_AddStringToObject(flags, option->def->name, option->text);
	cJSON_AddStringToObject(request, "user", user);
	cJSON_AddBoolToObject(request, "terminal", isatty(STDIN_FILENO));
	pack_surroundings(request);
	if (call)
		wish_pack_call(request, call);
	free(user);
	return request;
}

struct surroundings *wish_surroundings(const cJSON *request, int pid)
{
	struct surroundings *surroundings = surroundings_new();
	const cJSON *variables = json_get(request, "variables");
	const cJSON *variable;

	surroundings->folder = xstrdup(member_text(request, "folder"));
	surroundings->user = xstrdup(member_text(request, "user"));
	surroundings->umask = (int)member_number(request, "umask");
	surroundings->pid = pid;
	cJSON_ArrayForEach (variable, variables)
		if (cJSON_IsString(variable))
			list_add(&surroundings->variables, xstrdup(variable->valuestring));
	return surroundings;
}

struct surroundings *wish_own_surroundings(void)
{
	cJSON *request = wish_pack("", &(struct app){ 0 }, NULL);
	struct surroundings *own = wish_surroundings(request, getpid());

	cJSON_Delete(request);
	return own;
}

const char *wish_flag(const cJSON *request, const char *name)
{
	return json_string(json_get(request, "flags"), name);
}

void wish_flags(const cJSON *request, struct options *flags)
{
	for (const struct option_def *def = global_flags; def->name; def++)
		if (wish_flag(request, def->name))
			options_set(flags, def, wish_flag(request, def->name), NULL);
}

struct call *wish_call(const cJSON *request, struct app *app, struct error *err)
{
	const cJSON *given = json_get(request, "words");
	struct list words = { 0 };
	const cJSON *word;

	cJSON_ArrayForEach (word, given)
		if (cJSON_IsString(word))
			list_add(&words, word->valuestring);
	struct call *call =
		words.count ? call_new(app, (int)words.count, (char **)words.items, err) : NULL;

	list_free(&words, NULL);
	return call;
}
