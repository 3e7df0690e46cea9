using System.Text.RegularExpressions;

namespace OnlineSme.Records.Selection;

/// <summary>Recognises names of I and Q: <c>I,Q</c>, <c>adc_real,adc_imag</c>, <c>I1/value,Q1/value</c>.</summary>
internal static partial class Quadratures
{
    private static readonly Dictionary<string, string> Partners = new()
    {
        ["i"] = "q",
        ["re"] = "im",
        ["real"] = "imag",
        ["inphase"] = "quadrature",
    };

    /// <summary>Every I and Q among some items.</summary>
    public static IEnumerable<(T I, T Q)> Pairs<T>(IReadOnlyList<T> items, Func<T, string> name)
    {
        var byKey = items.ToLookup(item => Key(Words(name(item))));
        return from i in items from key in PartnerKeys(name(i)) from q in byKey[key] select (i, q);
    }

    /// <summary>Sorted items with each Q just after its I. The alphabet would put "im" before "re", and I2 before Q1.</summary>
    public static List<T> IFirst<T>(IReadOnlyList<T> items, Func<T, string> name)
    {
        var partners = Pairs(items, name).ToLookup(pair => pair.I, pair => pair.Q);
        var seconds = partners.SelectMany(group => group).ToHashSet();
        return [.. items.Where(item => !seconds.Contains(item)).SelectMany(item => partners[item].Prepend(item)).Union(items)];
    }

    private static IEnumerable<string> PartnerKeys(string name)
    {
        var words = Words(name);
        return words.Index().Where(word => Partners.ContainsKey(word.Item))
            .Select(word => Key([.. words[..word.Index], Partners[word.Item], .. words[(word.Index + 1)..]]));
    }

    private static string Key(string[] words) => string.Join(' ', words);

    private static string[] Words(string name) =>
        [.. Word().Matches(name).Select(word => word.Value.ToLowerInvariant().Replace("imaginary", "imag"))];

    // A capital begins a word, and I or Q may run straight into "data", as in Idata.
    [GeneratedRegex(@"[IQiq](?=data|sig|trace|val|raw|s\b)|\p{Lu}?\p{Ll}+|\p{Lu}+(?!\p{Ll})|[0-9]+|\p{L}")]
    private static partial Regex Word();
}
