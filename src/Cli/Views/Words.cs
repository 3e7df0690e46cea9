using OnlineSme.Numerics;
using OnlineSme.Reports.Documents;

namespace OnlineSme.Cli.Views;

/// <summary>Counts and names as people write them.</summary>
internal static class Words
{
    /// <summary>"1 shot", "12,000 shots".</summary>
    public static string Count(long count, string noun) => $"{Numerals.Count(count)} {noun}{(count == 1 ? "" : "s")}";

    /// <summary>"http://127.0.0.1:8051", without the closing slash.</summary>
    public static string Url(Uri address) => address.GetLeftPart(UriPartial.Authority);

    /// <summary>The parts that are not empty, with spaces between them.</summary>
    public static string Spaced(IEnumerable<string> parts) => string.Join(' ', parts.Where(part => part.Length > 0));

    /// <summary>The name of a choice as it is typed on the command line.</summary>
    public static string Choice<T>(T value) where T : struct, Enum => value.ToString().ToLowerInvariant();
}
