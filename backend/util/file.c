#include "backend/util/file.h"

#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/util/surroundings.h"
#include "backend/util/text.h"

static const char *home(void)
{
	const char *folder = surroundings_variable("HOME");

	if (folder && *folder)
		return folder;
	const struct passwd *user = getpwuid(getuid());

	return user ? user->pw_dir : "/";
}

static char *user_path(const char *variable, const char *fallback, const char *name)
{
	const char *base = surroundings_variable(variable);

	if (base && *base)
		return xformat("%s/fieldcon/%s", base, name);
	return xformat("%s/%s/fieldcon/%s", home(), fallback, name);
}

char *file_config_path(const char *name)
{
	return user_path("XDG_CONFIG_HOME", ".config", name);
}

char *file_state_path(const char *name)
{
	return user_path("XDG_STATE_HOME", ".local/state", name);
}

static char *working_folder(void)
{
	return surroundings_now() ? xstrdup(surroundings_now()->folder) : getcwd(NULL, 0);
}

char *file_resolve(const char *path, const char *beside)
{
	if (text_starts(path, "~/"))
		return xformat("%s%s", home(), path + 1);
	if (*path == '/')
		return xstrdup(path);
	const char *slash = beside ? strrchr(beside, '/') : NULL;
	char *working = slash && *beside == '/' ? NULL : working_folder();
	char *result = xformat("%s%s%.*s%s", working ? working : "", working ? "/" : "",
			       slash ? (int)(slash + 1 - beside) : 0, slash ? beside : "", path);

	free(working);
	return result;
}
