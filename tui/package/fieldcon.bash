# bash completion for fieldcon. The program itself answers: first "words" or "files", then the offers.
_fieldcon()
{
	local line=${COMP_LINE:0:COMP_POINT} offer
	local word=${line##* } current=${2-} answer
	mapfile -t answer < <("$1" complete -- "${line#* }" 2>/dev/null)
	COMPREPLY=()
	# bash breaks a word at : and =, and replaces only its last piece.
	local kept=$((${#word} - ${#current}))
	for offer in "${answer[@]:1}"; do
		printf -v offer %q "${offer:kept}"
		COMPREPLY+=("$offer")
	done
	if [[ ${answer[0]-} == files ]]; then
		compopt -o filenames 2>/dev/null
		mapfile -t -O ${#COMPREPLY[@]} COMPREPLY < <(compgen -f -- "$current")
	elif [[ ${#COMPREPLY[@]} == 1 && ${COMPREPLY[0]} == *[=/] ]]; then
		compopt -o nospace 2>/dev/null
	fi
}
complete -F _fieldcon fieldcon
