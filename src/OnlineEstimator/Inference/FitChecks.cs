namespace OnlineSme.Inference;

/// <summary><c>at_bound</c> and <c>not_identifiable</c>, which read a maximum the same way whichever method found it.</summary>
internal static class FitChecks
{
    /// <inheritdoc cref="LocalFit.At"/>
    public static List<EstimateWarning> Run(
        Model model, ParameterBox box, double[] theta, double[] score, Sandwich sandwich, long shots)
    {
        List<EstimateWarning> warnings = [];
        List<string> atBound = [];
        bool boundMatters = false;
        int loose = -1;
        for (int a = 0; a < box.Count; a++)
        {
            Parameter parameter = box.Parameters[a];
            if (box.IsAtBound(a, box.ToUnit(a, theta[a])))
            {
                string side = theta[a] <= parameter.Min ? "lower" : "upper";
                atBound.Add($"{parameter.Name} sits on its {side} bound of {Numerals.Short(theta[a], 6)}");
                boundMatters |= (model.Quantities.Matters[a] && sandwich.Bread.Determines(a)) || !parameter.Nuisance
                    || IsHeldBack(a, score, sandwich, shots);
            }

            // No linear error bar means anything once it exceeds the whole box.
            loose = sandwich.VHat[a, a] > shots && (loose < 0 || model.Quantities.Matters[a]) ? a : loose;
        }

        if (atBound.Count > 0)
        {
            const string Advice = "Widen the bounds; or, if that is the true value, make it a definition.";
            warnings.Add(
                new(WarningCodes.AtBound, $"{Phrases.List(atBound)}, where the error bars do not hold. {Advice}", boundMatters));
        }

        if (sandwich.Bread.Nullity > 0 || loose >= 0)
        {
            string message = sandwich.Bread.Nullity > 0
                ? $"At this estimate, {Phrases.List(Phrases.NullDirections(box, sandwich.Bread))}. "
                    + "Fix one parameter as a definition, give one a prior, or add a setting or channel that separates them."
                : $"The error of {box.Parameters[loose].Name} is wider than its bounds. "
                    + "Take more shots, or fit fewer parameters.";
            double[][] nulls = sandwich.NullDirections(box);
            Linearised[] at = model.Quantities.At(theta);
            bool matters = (loose >= 0 && model.Quantities.Matters[loose])
                || model.Quantities.Wanted.Any(q => !Sandwich.Determines(nulls, at[q].Slopes));
            warnings.Add(new(WarningCodes.NotIdentifiable, message, matters));
        }

        return warnings;
    }

    // A nuisance whose true value lies well beyond its bound pushes the others aside.
    private static bool IsHeldBack(int a, double[] score, Sandwich sandwich, long shots)
    {
        double step = TensorPrimitives.Dot<double>(sandwich.Bread.Inverse.Row(a), score);
        return step * step * shots > TestLevels.BeyondBound * TestLevels.BeyondBound * sandwich.VHat[a, a];
    }
}
