namespace OnlineSme.Models.Parsing;

/// <summary>Finds the characters of a TOML string in the file, which escapes and joined lines set apart from its value.</summary>
internal static class TomlStrings
{
    /// <summary>The offset in the file of each of a string's characters, and then of its closing quote.</summary>
    public static int[] Offsets(Place quote, int length)
    {
        string file = quote.Source.Text;
        int at = quote.Offset;
        bool escapes = Peek(0) == '"';
        at += Peek(1) == Peek(0) && Peek(2) == Peek(0) ? (Peek(3) == '\n' ? 4 : 3) : 1;
        var offsets = new int[length + 1];
        for (int index = 0; index <= length; index++)
        {
            while (escapes && Peek(0) == '\\' && IsBlank(Peek(1)))
            {
                do
                {
                    at++;
                }
                while (IsBlank(Peek(0)));
            }

            offsets[index] = at;
            at += !escapes || Peek(0) != '\\' ? 1 : Peek(1) switch { 'x' => 4, 'u' => 6, 'U' => 10, _ => 2 };
        }

        return offsets;

        char Peek(int ahead) => at + ahead < file.Length ? file[at + ahead] : '\0';

        static bool IsBlank(char c) => c is ' ' or '\t' or '\n';
    }
}
