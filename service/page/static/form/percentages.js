// Controls that take a percentage, where the request has a share. They say what they understood.
import { el, fill } from "../dom.js";
import { figure } from "../words.js";
import { input, scaled } from "./controls.js";

export const CHANGE = {
  isValid: (percent) => percent !== 0 && percent >= -100,
  refusal: "A change is a percentage that is not 0: type -10 for a fall of 10%, or 10 for a rise of 10%.",
  meaning: (percent) => `A ${percent < 0 ? "fall" : "rise"} of at least ${Math.abs(percent)}%`,
};

export const REPORTED = {
  isValid: (percent) => percent >= 0.1 && percent <= 100,
  refusal: "What has been reported is a percentage from 0.1 to 100: type 93 if 93% of the events are in.",
  meaning: (percent) => `The events are scaled by ${figure(100 / percent)}${percent < 1 ? `. For ${scaled(percent, 100)}%, type ${scaled(percent, 100)}` : ""}`,
};

/** A fault at the pointer `within` is worded by the control, if that is what is wrong. */
export function percentage(draft, name, { isValid, refusal, meaning }, { share, onShare, within, ...properties }) {
  const understood = el("span", { className: "understood", id: `${name}-understood`, role: "status" });
  const onInput = (percent) => {
    check(percent);
    onShare(scaled(percent, 0.01));
  };
  const now = scaled(share, 100);
  const control = input(draft, name, { type: "number", step: "any", now, onInput, "data-words-for": within, "aria-describedby": understood.id, ...properties });
  function check(percent) {
    const isWrong = percent !== undefined && !isValid(percent);
    control.querySelector("input").setCustomValidity(isWrong ? refusal : "");
    fill(understood, percent !== undefined && !isWrong && meaning(percent));
  }
  check(now);
  return [control, understood];
}
