using System.Globalization;
using static System.FormattableString;

namespace OnlineSme.Cli.Views;

/// <summary>Counts and names as people write them.</summary>
internal static class Words
{
    /// <summary>"1 shot", "12,000 shots".</summary>
    public static string Count(long count, string noun) => Invariant($"{count:N0} {noun}{(count == 1 ? "" : "s")}");

    /// <summary>"95%", "99.73%".</summary>
    public static string Percent(double fraction) => Invariant($"{100 * fraction:0.####}%");

    /// <summary>The shortest text that reads back as this number.</summary>
    public static string Number(double value) => value.ToString(CultureInfo.InvariantCulture).Replace('E', 'e');

    /// <summary>"http://127.0.0.1:8051", without the closing slash.</summary>
    public static string Url(Uri address) => address.GetLeftPart(UriPartial.Authority);

    /// <summary>The parts that are not empty, with spaces between them.</summary>
    public static string Spaced(IEnumerable<string> parts) => string.Join(' ', parts.Where(part => part.Length > 0));

    /// <summary>The name of a choice as it is typed on the command line.</summary>
    public static string Choice<T>(T value) where T : struct, Enum => value.ToString().ToLowerInvariant();
}
