using System.Text.RegularExpressions;

namespace OnlineSme.Records.Times;

/// <summary>What a name says that an array, an axis or a column holds.</summary>
internal enum Role
{
    Unknown,
    Time,

    /// <summary>When a row was measured.</summary>
    Clock,
    Shot,
    Index,
}

/// <summary>The names of times and of shot numbers, in every format.</summary>
internal static partial class TimeNames
{
    private const RegexOptions AnyCase = RegexOptions.IgnoreCase | RegexOptions.CultureInvariant | RegexOptions.ExplicitCapture;

    public static Role RoleOf(string? name) =>
        name is null ? Role.Unknown
        : ClockName().IsMatch(name) ? Role.Clock
        : TimeName().Match(name) is { Success: true } time && (time.Groups["apart"].Success || IsPlainTime(name)) ? Role.Time
        : ShotName().IsMatch(name) ? Role.Shot
        : IndexName().IsMatch(name) ? Role.Index
        : Role.Unknown;

    /// <summary>Whether a name can only mean times: <c>t</c> or <c>time_ns</c>, but not <c>time_trace</c>.</summary>
    public static bool IsPlainTime(string name) =>
        TimeName().Match(name) is { Success: true } time && (time.Groups["unit"].Length == 0 || UnitIn(name) is not null);

    /// <summary>The unit in a name such as <c>t (ns)</c>, if it is a unit of time.</summary>
    public static string? UnitIn(string name) =>
        TimeName().Match(name).Groups["unit"].Value.Trim(' ', ')', ']') is var unit && Seconds(unit) is not null ? unit : null;

    /// <summary>A unit in seconds, such as <c>µs</c>, <c>(ms)</c> or <c>seconds since noon</c>; or null.</summary>
    public static double? Seconds(string? unit) => Unit().Match(unit ?? "") is { Success: true } match
        ? match.Groups["prefix"].Value.ToLowerInvariant() switch
        {
            "" => 1,
            "m" or "milli" => 1e-3,
            "n" or "nano" => 1e-9,
            "p" or "pico" => 1e-12,
            _ => 1e-6,
        }
        : null;

    [GeneratedRegex(@"^(times|time|tlist|t)(?<apart>[ _(\[/,.:-]+)?(?<unit>.*)$", AnyCase)]
    private static partial Regex TimeName();

    [GeneratedRegex(
        @"^[(\[]?(?<prefix>|m|milli|u|\u00B5|\u03BC|mu|micro|n|nano|p|pico)(s|secs?|seconds?)[)\]]?( since .*)?$", AnyCase)]
    private static partial Regex Unit();

    [GeneratedRegex(
        @"^(time[ _]?stamps?|clock|epoch|date[ _]?time|date|(unix|wall|clock|trigger|trig)[ _]?time)($|[ _(\[/])", AnyCase)]
    private static partial Regex ClockName();

    [GeneratedRegex(
        "^(shots?|trajectory|trajectories|traj|reps?|repetitions?|rounds?|run)"
        + "([ _]?(no\\.?|nr\\.?|num|number|id|idx|index|#))?$",
        AnyCase)]
    private static partial Regex ShotName();

    [GeneratedRegex("^(index|idx|unnamed: 0)$", AnyCase)]
    private static partial Regex IndexName();
}
