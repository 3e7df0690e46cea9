namespace OnlineSme.Ingest.Requests;

/// <summary>The rules for names that clients choose. They keep a name safe in a path, a URL, a log and a CSV file.</summary>
internal static class Names
{
    public static void CheckExperiment(string name)
    {
        if (!IsPlain(name) || !char.IsAsciiLetterOrDigit(name[0]))
        {
            throw RequestException.BadRequest(
                "An experiment's name must be 1 to 64 of A-Z a-z 0-9 . _ - and start with a letter or digit, "
                + $"but it is {RequestException.Quote(name)}.");
        }
    }

    public static void CheckSource(string id)
    {
        if (!IsPlain(id))
        {
            throw RequestException.BadRequest(
                $"A source must be 1 to 64 of A-Z a-z 0-9 . _ - but it is {RequestException.Quote(id)}.");
        }
    }

    private static bool IsPlain(string text) =>
        text.Length is > 0 and <= 64 && text.All(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '_' or '-');
}
