namespace OnlineSme.Ingest.Wire;

/// <summary>Turns the library's estimates into their gRPC messages.</summary>
internal static class EstimateMessages
{
    /// <summary>The message, without its live fields.</summary>
    public static V1.Estimate ToMessage(this Estimate estimate)
    {
        var message = new V1.Estimate
        {
            Estimator = estimate.Estimator.Name(),
            Shots = estimate.Shots,
            WildShots = estimate.WildShots,
            Usable = estimate.Usable,
            Confidence = estimate.Confidence,
            CovarianceSource = estimate.CovarianceSource switch
            {
                CovarianceSource.Model => "model",
                CovarianceSource.Mixed => "mixed",
                CovarianceSource.Residuals => "residuals",
                _ => "sandwich",
            },
            Fit = estimate.Fit is { } fit
                ? new V1.GoodnessOfFit { Chi2 = fit.Chi2, Dof = fit.Dof, PValue = fit.PValue, Misfit = fit.Misfit }
                : null,
        };
        message.Warnings.AddRange(estimate.Warnings.Select(ToMessage));
        message.Parameters.AddRange(estimate.Parameters.Select(ToMessage));
        message.Derived.AddRange(estimate.Derived.Select(ToMessage));
        message.VHat.AddRange(ToRows(estimate.VHat));
        message.Covariance.AddRange(ToRows(estimate.Covariance));
        message.DriftAlarms.AddRange(estimate.DriftAlarms.Select(ToMessage));
        return message;
    }

    /// <summary>The estimator's name on the wire and in the store.</summary>
    public static string Name(this EstimatorKind kind) => kind switch
    {
        EstimatorKind.Window => "window",
        EstimatorKind.Likelihood => "likelihood",
        _ => "contrast",
    };

    /// <summary>The estimator of that name, or null. No name means the contrast.</summary>
    public static EstimatorKind? ParseKind(string? name) => name switch
    {
        null or "" or "contrast" => EstimatorKind.Contrast,
        "window" => EstimatorKind.Window,
        "likelihood" => EstimatorKind.Likelihood,
        _ => null,
    };

    private static V1.ParameterEstimate ToMessage(ParameterEstimate parameter)
    {
        var message = new V1.ParameterEstimate
        {
            Name = parameter.Name,
            Unit = parameter.Unit,
            Nuisance = parameter.Nuisance,
            Interval = ToMessage(parameter.Interval),
            AnytimeInterval = ToMessage(parameter.AnytimeInterval),
        };
        if (parameter.Value is { } value)
        {
            message.Value = value;
        }

        if (parameter.StandardError is { } error)
        {
            message.StandardError = error;
        }

        if (parameter.Rate is { } rate)
        {
            message.Rate = rate;
        }

        if (parameter.RateError is { } rateError)
        {
            message.RateError = rateError;
        }

        return message;
    }

    private static V1.Interval? ToMessage(Interval? interval) =>
        interval is { } range ? new V1.Interval { Lower = range.Lower, Upper = range.Upper } : null;

    private static V1.Warning ToMessage(EstimateWarning warning) =>
        new() { Code = warning.Code, Message = warning.Message, Blocking = warning.Blocking };

    private static V1.DriftAlarm ToMessage(DriftAlarm alarm) =>
        new() { DetectedAt = alarm.DetectedAt, ChangedAt = alarm.ChangedAt, Parameters = { alarm.Parameters } };

    private static IEnumerable<V1.MatrixRow> ToRows(IReadOnlyList<IReadOnlyList<double>>? matrix) =>
        matrix?.Select(row => new V1.MatrixRow { Values = { row } }) ?? [];
}
