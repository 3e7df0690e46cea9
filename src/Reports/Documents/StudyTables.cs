using OnlineSme.Inference;
using OnlineSme.Models;
using OnlineSme.Reports.Studies;
using static OnlineSme.Numerics.Numerals;

namespace OnlineSme.Reports.Documents;

/// <summary>A study's summaries.</summary>
internal static class StudyTables
{
    /// <summary>Says what was run.</summary>
    public static string Describe(Study study) =>
        $"{Count(study.Replications)} replications of the {study.Estimator.ToString().ToLowerInvariant()} at "
        + Phrases.Point(study.Model, study.Truth)
        + (study.Averages > 1 ? $", in rows of {Count(study.Averages)} shots" : "")
        + (study.Suggestions is var (target, rows)
            ? $", following suggestions{(target is null ? "" : " for " + target)} with {Count(rows)} rows at each"
            : study.Model.HasReadout ? $", evenly over {Count(study.Points.Count)} points"
            : study.Model.Settings.Count > 1
            ? $", with the shots shared equally among {Count(study.Model.Settings.Count)} settings"
            : "")
        + (study.Model.Parameters.Any(p => p.Prior is not null) ? ". Each draws the priors' values anew, around the truth" : "")
        + FormattableString.Invariant($". The seed was {study.Seed}.");

    public static Table Estimates(IReadOnlyList<Design> designs)
    {
        Model model = designs[0].Model;
        var rows = designs.SelectMany(design => model.Quantities.Names.Select((_, q) => (Design: design, Q: q))).ToList();
        string level = Plain(100 * designs[0].Model.Estimation.Confidence);
        return new Table($"Estimates, and the coverage of {level}% intervals", rows.Count)
            .Right("shots", rows.Select(row => row.Q == 0 ? Count(row.Design.Shots) : ""))
            .Right("dt", rows.Select(row => row.Q == 0 && !model.HasReadout ? Plain(row.Design.Dt) : ""))
            .Left("parameter", rows.Select(row => model.Quantities.Names[row.Q]))
            .Right("truth", rows.Select(row => model.Derived.Count == 0 ? "" : Significant(row.Design.TrueValue(row.Q), 5)))
            .Right("mean", rows.Select(row => Beside(row.Design.Mean(row.Q), row.Design.StandardDeviation(row.Q), digit: 3)))
            .Right("sd", rows.Select(row => Significant(row.Design.StandardDeviation(row.Q))))
            .Right("N Var", rows.Select(row => Significant(row.Design.ScaledVariance(row.Q))))
            .Right("V-hat", rows.Select(row => Significant(row.Design.MeanVHat(row.Q))))
            .Right("V", rows.Select(row => Significant(row.Design.Limit(row.Q))))
            .Right("coverage", rows.Select(row => Percent(row.Design.Coverage(row.Q))))
            .Left("kind", rows.Select(row => Kinds.Of(model, row.Q)));
    }

    public static Table Warnings(IReadOnlyList<Design> designs) => new Table("Usable fits and warnings", designs.Count)
        .Right("shots", designs.Select(design => Count(design.Shots)))
        .Right("dt", designs.Select(design => design.Model.HasReadout ? "" : Plain(design.Dt)))
        .Right("usable", designs.Select(design => Percent(design.UsableShare)))
        .Right("undefined", designs.Select(design => Count(design.Undefined)))
        .Left("warnings", designs.Select(design => string.Join(", ", WarningCodes.All
            .Where(code => design.WarningShare(code) > 0)
            .OrderByDescending(design.WarningShare)
            .Select(code => $"{code} {Percent(design.WarningShare(code))}"))));
}
